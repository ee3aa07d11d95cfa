"""Load files of awards and tags. Each kind is read, then checked, then stored.

==============  ========================  ==================  ==========================
Kind            Read                      Check               Store
==============  ========================  ==================  ==========================
Awards          ``awards``, ``ads``       ``award_checks``    ``operations.awards``
Tags            ``tags``, ``tag_table``   ``tag_checks``      ``tag_checks``
Tag changes     ``tag_changes``           ``change_checks``   ``change_checks``
==============  ========================  ==================  ==========================

Only the first step knows a file's format. So a new format needs a ``read`` function that returns
the kind's records, a ``FileKind`` that joins it to the other two steps, and a line in the setting
``TIELINE_FILE_KINDS``.
"""
