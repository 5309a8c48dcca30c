"""Cases from the tables of the OMOP Common Data Model."""
