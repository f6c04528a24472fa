"""HDF5 files in GADGET's layout: reading those of several codes, and writing snapshots that pynbody and yt open."""
