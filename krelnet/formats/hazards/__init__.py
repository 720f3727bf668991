"""The tables of a hazard: events, damage or intensities, sites, and fragility curves; also OpenQuake's."""
