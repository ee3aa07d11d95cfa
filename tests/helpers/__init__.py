"""What the tests of several modules share. Test modules never import each other."""
