"""Stage 6: cutting, regrouping and splitting the arrivals."""
