"""N-gram language models: named passes over sorted flat arrays, and the ARPA format.

`model` is the front door, and `trie` holds a model's arrays.

- Text comes in through `sentences` (what users may pass) and `vocabulary` (words to numbers).
- `training` runs the passes that make a model: `counting`, `reference`, `projection`, `assembly`.
  `options` and `recipe` steer them; `layer`, `ranking`, `keys` and `memory` serve them.
- On `held_out` text, of which there may be `doubts`, `tuning` chooses a recipe's numbers, and
  `learning` fits the learned reference to the features in `evidence`.
- `scoring` scores many sentences at once, and `one_sentence` one at a time.
- `arpa_text`, `arpa_reader` and `arpa_writer` load and save; `fields` handles their bytes in bulk.
"""
