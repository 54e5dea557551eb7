"""The methods. Each reads the one reaction network, and knows nothing of SimPy or workers."""
