"""The commands of `peakdesk`. Each imports what it needs, so that the others start fast."""
