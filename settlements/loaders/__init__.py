"""Load files of prices, demand and bills. Each kind is read, then checked, then stored.

==========  ========================================  =================  =================
Kind        Read                                      Check              Store
==========  ========================================  =================  =================
Prices      ``prices``, ``oasis_xml``                 ``price_checks``   ``price_checks``
Demand      ``demand``                                ``demand_checks``  ``demand_checks``
Bills       ``bills``                                 ``bill_checks``    ``bill_checks``
==========  ========================================  =================  =================

Only the first step knows a file's format. So a new format needs a ``read`` function that returns
the kind's records, a ``FileKind`` that joins it to the other two steps, and a line in the setting
``TIELINE_FILE_KINDS``. The checks of demand and of bills share ``amounts``.
"""
