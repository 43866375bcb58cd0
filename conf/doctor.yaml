# `rmfs doctor` takes no options.
{}
