"""Read and write the .fis files of MATLAB and GNU Octave."""
