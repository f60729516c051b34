"""The statistics behind the reports. Arrays go in and numbers come out: no sentences, and no I/O."""
