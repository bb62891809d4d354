"""A plan that is under way: its timetable, what has happened so far, and what changes do to both."""
