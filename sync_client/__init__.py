"""`peakdesk`: the program on the workstation."""
