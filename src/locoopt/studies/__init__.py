"""Questions about a scenario or a plan, beyond making one."""
