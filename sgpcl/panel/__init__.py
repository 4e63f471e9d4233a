"""One model of many series, or of many windows of one series."""
