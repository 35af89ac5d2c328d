"""The comparator: do both routes give the same values, and policies that earn them?"""
