"""Feature functions"""
