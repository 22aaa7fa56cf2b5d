"""Read EDF and BDF. MNE is not used: the pieces that it reads of a file with mixed rates are wrong."""
