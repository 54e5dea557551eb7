"""What any importer of streets needs, from a graph of links to the file of a scenario."""
