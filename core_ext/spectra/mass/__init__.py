"""Mass spectra: scans, ion chromatograms, transitions, libraries and calculators."""
