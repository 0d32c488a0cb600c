"""Every option and every command, declared once. Importing this loads no library."""
