"""Series of spectra, the channels that are extracted from them, and what their spectra say."""
