"""Pure numerics: the entropy window, the detector and its events. No I/O, no clock."""
