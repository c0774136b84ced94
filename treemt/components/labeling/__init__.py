"""Tree labelling's four decisions (rule node, template, push right, push left) and their
training."""
