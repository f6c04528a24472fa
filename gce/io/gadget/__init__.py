"""GADGET HDF5 files: any as initial conditions, and snapshots that pynbody and yt open."""
