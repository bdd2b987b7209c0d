"""CGMES, UCTE and XIIDM, which pypowsybl reads into one model."""
