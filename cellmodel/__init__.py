"""The shared vocabulary: networks, catalogues, demand, plans and objectives."""
