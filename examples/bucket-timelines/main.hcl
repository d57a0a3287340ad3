report {
  title       = "When does each packet leave a bucket?"
  description = "The same few packets pass leaky and token buckets. Nothing is random, so each is replayed once. Each timeline shows the packets that have arrived, left and been dropped, and how many wait. A leaky bucket spaces packets evenly; a token bucket lets a burst through first, and then keeps the same pace."
}

locals {
  packets = at([0, 1, 2, 3, 4, 5, 6, 8, 10, 11, 12, 14, 15, 16])
  short   = { pause = [0, 1, 2, 5], run = [0, 1, 2, 3, 4] }
}

shaper "short_leaky" {
  for_each     = local.short
  kind         = "leaky_bucket"
  arrival      = at(each.value)
  rate         = "1/2s"
  waiting_room = 4
}

shaper "short_token" {
  for_each = local.short
  kind     = "token_bucket"
  arrival  = at(each.value)
  rate     = "1/2s"
  burst    = 2
}

shaper "every_2s" {
  description  = "One packet in 2 s, with room for four to wait"
  kind         = "leaky_bucket"
  arrival      = local.packets
  rate         = "1/2s"
  waiting_room = 4
}

shaper "every_3s" {
  description  = "One packet in 3 s, with room for four to wait"
  kind         = "leaky_bucket"
  arrival      = local.packets
  rate         = "1/3s"
  waiting_room = 4
}

shaper "pairs" {
  description  = "Two packets together every 3 s, with room for three to wait"
  kind         = "leaky_bucket"
  arrival      = local.packets
  rate         = "2/3s"
  tick         = "3s"
  waiting_room = 3
}

shaper "tokens" {
  description = "A token at every odd second, in a bucket of two"
  kind        = "token_bucket"
  arrival     = local.packets
  rate        = "1/2s"
  burst       = 2
  tick        = "2s"
  tick_offset = "1s"
}

output "longest_wait" {
  value = {
    leaky = shaper.every_2s.wait_max
    token = shaper.tokens.wait_max
  }
  description = "Longest wait at one packet in 2 s"
}

output "dropped" {
  value = {
    every_2s = shaper.every_2s.dropped
    every_3s = shaper.every_3s.dropped
    pairs    = shaper.pairs.dropped
  }
  description = "Packets that find the leaky bucket full"
}

check "tokens_pass_a_burst" {
  condition = shaper.tokens.departure_times[3] == "3s"
  message   = "The first four packets should leave as they come."
}
