"""Loading files: from the command line at once, or from the portal with a preview.

``kinds`` tells what a file holds, ``loading`` stores one file, and ``folders`` puts several in
order. ``operations`` takes an upload through those, and ``inbox`` a file that was left on disk.
"""
