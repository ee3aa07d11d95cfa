"""Sample tables that the tests of several loaders send."""

from tests.cast import IMPORT

DELTA = "sc,name,pse_codes\nDELT,Delta,DELT01\n"


FLAT = f"""tag_id,sc,trade_date,hour_ending,energy_mw,source_ba,source_pse,source_point,sink_ba,sink_pse,sink_point,seg1_tsp,seg1_mo,seg1_por,seg1_pod,seg1_se,seg1_product,seg1_oasis,seg1_caiso_contract,seg1_caiso_product,seg1_caiso_res_id
T1,ACME,7/15/2026,10,100, PACW ,ACME01,GEN,CISO,ACME01,NP15,CISO,CISO,CRAG,NP15,CISO,7-F,{IMPORT},NONE,ENGY,{IMPORT}
T1,ACME,7/15/2026,11,100,,,,,,,,,,,,,,,,
T1,ACME,7/15/2026,13,60,,,,,,,,,,,,,,,,
"""
