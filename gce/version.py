"""The release number, and the version of the files that it writes."""

VERSION = "0.2.0"
FORMAT_VERSION = 1
