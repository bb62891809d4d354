"""Plans that repeat every day, week or other period."""
