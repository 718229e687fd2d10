"""Every option, declared once for the command line, the settings file and the API."""
