"""Write the generated parts of docs/reference. Run it as `python -m tools.reference`.

A page asks for such a part with two comments, and whatever stands between them is replaced:

    <!-- generated: keys Road -->
    <!-- end -->

The first word picks a writer from `pages.WRITERS`, and the rest is that writer's argument.
"""
