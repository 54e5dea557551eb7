"""Files for other programs: results as CSV, and the reaction network as SBML."""
