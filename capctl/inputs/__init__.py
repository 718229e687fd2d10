"""What each kind of table means: snapshot, prices, actions, holdings and the rest."""
