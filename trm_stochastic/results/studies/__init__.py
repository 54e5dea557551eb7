"""What each study finds, as plain data for the figures and reports to read.

The public classes in `studies` add the methods that describe and save these data.
"""
