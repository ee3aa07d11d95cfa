"""What does it cost, and why?"""
