"""Will this tag flow, and does it match the award?"""
