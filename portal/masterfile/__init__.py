"""The Master File: SCs, interties, and the dated records that say what each SC may schedule.

An SC is a scheduling coordinator, a company that trades in CAISO's market. An intertie is a point
where power crosses CAISO's border. Administrators edit those two directly (``reference``). An SC's
own records (``records``) change through requests, which ``portal.registrations`` handles.
"""
