report {
  title       = "Cards for a Kanban line"
  description = <<-TEXT
    How many cards does each cell of a production line need to deliver 10 parts an hour? A part needs a free card
    to enter a cell and holds it until the next cell takes it. Three parts in ten are reworked.
    Nothing arrives from outside: the cards alone pull work in. Take the fewest cards that meet the demand, since more lengthen the lead time.

    A hand-over needs a finished part and a free card at once, which a transition of a Petri net says directly.
  TEXT
}

variable "cards" {
  default     = 3
  description = "Cards in each cell"
}

locals {
  cells    = { cut = "3min", weld = "3.5min", paint = "2.5min" }
  handover = "30s"
  reworked = 0.3
}

petri_net "line" {
  dynamic "place" {
    for_each = local.cells
    labels   = ["${place.key}_cards"]
    content { tokens = var.cards }
  }
  dynamic "place" {
    for_each = flatten([for cell in keys(local.cells) : ["${cell}_work", "${cell}_done"]])
    labels   = [place.value]
    content { tokens = 0 }
  }

  # An attempt at a part either passes it or sends it round again.
  dynamic "transition" {
    for_each = local.cells
    labels   = ["${transition.key}_pass"]
    content {
      rate   = (1 - local.reworked) / transition.value
      input  = { "${transition.key}_work" = 1 }
      output = { "${transition.key}_done" = 1 }
    }
  }
  dynamic "transition" {
    for_each = local.cells
    labels   = ["${transition.key}_rework"]
    content {
      rate   = local.reworked / transition.value
      input  = { "${transition.key}_work" = 1 }
      output = { "${transition.key}_work" = 1 }
    }
  }

  transition "enter" {
    weight = 1
    input  = { cut_cards = 1 }
    output = { cut_work = 1 }
  }
  transition "to_weld" {
    rate   = 1 / local.handover
    input  = { cut_done = 1, weld_cards = 1 }
    output = { cut_cards = 1, weld_work = 1 }
  }
  transition "to_paint" {
    rate   = 1 / local.handover
    input  = { weld_done = 1, paint_cards = 1 }
    output = { weld_cards = 1, paint_work = 1 }
  }
  transition "ship" {
    rate   = 1 / local.handover
    input  = { paint_done = 1 }
    output = { paint_cards = 1 }
  }
}

locals {
  throughput = petri_net.line.transition.ship.throughput
  in_line    = sum([for cell in keys(local.cells) : var.cards - petri_net.line.place["${cell}_cards"].tokens_mean])
}

output "throughput" { value = local.throughput }

output "lead_time" {
  value       = local.in_line / local.throughput
  description = "From entering to shipping, by Little's law"
}

sweep "cards" {
  vary = { cards = range(1, 7) }
  outputs = {
    throughput = local.throughput
    lead_time  = local.in_line / local.throughput
  }
}

check "demand" {
  condition = local.throughput >= "10/h"
  message   = "The line delivers under 10 parts an hour: add cards."
}

check "never_stalls" {
  condition = petri_net.line.live
  message   = "Some step of the line can stop for good."
}
