"""Reports in HTML, a module for each command that writes one."""
