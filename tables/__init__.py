"""Published data, one ECSV table each, with its source and every correction in the header."""
