def ladder_table(*a): pass
def about_ladder(g): return "",""
def about_exploratory(g): return "",""
