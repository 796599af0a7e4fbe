"""Setting a box up and keeping it going: first files, diagnosis, the service, backups."""
