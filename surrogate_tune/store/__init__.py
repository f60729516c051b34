"""Results on disk: a journal while the experiment lives, and one plain HDF5 file when it has finished."""
