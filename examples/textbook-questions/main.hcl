report {
  title       = "Textbook questions on arrivals and queues"
  description = <<-TEXT
    The exercises of a first course in teletraffic, each as one expression: exponential times, Poisson counts, binomial and
    geometric trials, Bayes's rule, Erlang's delay and loss systems, M/M/∞, finite sources, M/M/1 with and without a limit, and M/G/1.
    Each output's description is
    the question and its value the answer. The checks hold the solvers against the formulas that a course derives by hand.
  TEXT
}

locals {
  session = exponential("36min")
  calls   = count(poisson("1/5s"), "10s")
}

output "session" {
  description = "Sessions last an exponential 36 min. How many end within 30 min or pass an hour, and by when have 90% ended?"
  value = {
    within_30min = cdf(local.session, "30min")
    over_1h      = tail(local.session, "1h")
    p90          = quantile(local.session, 0.9)
  }
}

output "calls" {
  description = "A call comes every 5 s, at random. How many come in 10 s?"
  value = {
    none = pmf(local.calls, 0)
    one  = pmf(local.calls, 1)
    two  = pmf(local.calls, 2)
    more = tail(local.calls, 2)
  }
}

output "two_still_talking" {
  description = "Five calls of an exponential 3 min are under way. How likely are exactly two of them to last another minute?"
  value       = pmf(binomial(5, tail(exponential("3min"), "1min")), 2)
}

output "third_slot" {
  description = "A packet comes in a slot with probability 0.3. How likely is the first to come in the third slot?"
  value       = pmf(geometric(0.3), 3)
}

output "merged_and_split" {
  description = "Streams of 3 and 5 packets a second merge, and a quarter of the packets branch off. What are the two rates?"
  value = {
    merged = rate(merge(poisson("3/s"), poisson("5/s")))
    branch = rate(thin(merge(poisson("3/s"), poisson("5/s")), 0.25))
  }
}

output "sent_a_one" {
  description = "A line carries ones 60% of the time, and flips a bit in ten. A one arrives. How likely was a one sent?"
  value       = 0.6 * 0.9 / (0.6 * 0.9 + 0.4 * 0.1)
}

queue "delay_system" {
  description = "Eight servers, 135 packets an hour, 2 min each"
  arrival     = poisson("135/h")
  service     = exponential("2min")
  servers     = 8
}

output "delay_system" {
  description = "In that M/M/8, how likely is no delay, an empty system, all servers busy with nobody waiting, or two or more waiting?"
  value = {
    no_delay    = cdf(queue.delay_system.wait, "0s")
    empty       = pmf(queue.delay_system.in_system, 0)
    just_full   = pmf(queue.delay_system.in_system, 8)
    two_waiting = tail(queue.delay_system.in_system, 9)
  }
}

queue "loss_system" {
  description  = "The same with no room to wait"
  arrival      = poisson("135/h")
  service      = exponential("2min")
  servers      = 8
  waiting_room = 0
}

output "lost" {
  description = "What share of the packets does the loss system turn away?"
  value       = queue.loss_system.loss_probability
}

queue "ample" {
  description = "The same with a server for every packet"
  arrival     = poisson("135/h")
  service     = exponential("2min")
  servers     = inf
}

queue "terminals" {
  description = "Ten users who think for 20 s, and then need the one server for 1 s"
  population  = 10
  arrival     = exponential("20s")
  service     = exponential("1s")
}

output "terminal_response" {
  description = "How long does one of the ten users wait for an answer?"
  value       = queue.terminals.response_mean
}

# One server at a load of 0.8, and what each change does to it.
queue "link" {
  for_each = {
    plain   = { rate = "8/s", service = exponential("100ms"), capacity = inf, vacation = null }
    faster  = { rate = "32/s", service = exponential("25ms"), capacity = inf, vacation = null }
    divided = { rate = "2/s", service = exponential("400ms"), capacity = inf, vacation = null }
    limited = { rate = "8/s", service = exponential("100ms"), capacity = 10, vacation = null }
    regular = { rate = "8/s", service = deterministic("100ms"), capacity = inf, vacation = null }
    resting = { rate = "8/s", service = deterministic("100ms"), capacity = inf, vacation = deterministic("60ms") }
  }
  arrival  = poisson(each.value.rate)
  service  = each.value.service
  capacity = each.value.capacity
  vacation = each.value.vacation
}

output "link_delay" {
  description = "What is the mean delay of M/M/1 at load 0.8? With four times the traffic and the speed, or a quarter of both? With room for ten, constant service, or vacations too?"
  value       = { for name, link in queue.link : name => link.response_mean }
}

queue "pooled" {
  description = "Two of the plain links behind one line"
  arrival     = poisson("16/s")
  service     = exponential("100ms")
  servers     = 2
}

output "pooled_delay" {
  description = "What does the plain delay become when two such links share a line?"
  value       = queue.pooled.response_mean
}

locals {
  present = queue.link["plain"].in_system
}

output "room" {
  description = "How many places suffice for the plain link 99% of the time: by Chebyshev's inequality, and in truth?"
  value = {
    chebyshev = ceil(mean(local.present) + stddev(local.present) / sqrt(0.01))
    exact     = quantile(local.present, 0.99)
  }
}

check "ample_servers" {
  condition = abs(pmf(queue.ample.in_system, 0) - exp(-4.5)) < 1e-12
  message   = "With a server each, the number present should be Poisson."
}

check "erlang_c" {
  condition = abs(tail(queue.delay_system.in_system, 9) - erlang_c(4.5, 8) * pow(4.5 / 8, 2)) < 1e-12
  message   = "P(q or more wait) should be Erlang C times (A / n)^q."
}

check "erlang_b" {
  condition = abs(queue.loss_system.loss_probability - erlang_b(4.5, 8)) < 1e-12
  message   = "The loss should be Erlang B."
}

check "limited_room" {
  condition = abs(queue.link["limited"].loss_probability - pow(0.8, 10) * pmf(queue.link["limited"].in_system, 0)) < 1e-12
  message   = "The loss of M/M/1/B should be ρ^B times P(empty)."
}

check "littles_law" {
  condition = abs(queue.link["plain"].in_system_mean - queue.link["plain"].throughput * queue.link["plain"].response_mean) < 1e-9
  message   = "The jobs present should be the throughput times the delay."
}

check "pollaczek_khinchine" {
  condition = abs(queue.link["resting"].wait_mean - (queue.link["plain"].wait_mean / 2 + "30ms")) < "1ns"
  message   = "Constant service should halve the wait, and constant vacations add half their length."
}
