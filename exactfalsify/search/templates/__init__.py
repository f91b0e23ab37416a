"""Polyhedral regions for all time: fixed directions, whose bounds are raised until every move lands inside."""
