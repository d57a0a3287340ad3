report {
  title       = "A fleet of services"
  description = <<-EOT
    Does every service keep its promise in both environments?

    One module describes a service. services.yaml lists them, so a new service is one more line there.
    Each gets its own verdicts, and the sweep adds up the workers that all of them need.
  EOT
}

variable "growth" {
  default     = 1
  description = "traffic as a multiple of today's"
}

locals {
  services = yamldecode(file("services.yaml"))
}

module "production" {
  source   = "./service"
  for_each = local.services
  traffic  = each.value.peak * var.growth
  time     = each.value.time
  promise  = each.value.promise
  workers  = each.value.workers.production
}

# Staging replays a tenth of production's traffic.
module "staging" {
  source   = "./service"
  for_each = local.services
  traffic  = each.value.peak * var.growth / 10
  time     = each.value.time
  promise  = each.value.promise
  workers  = each.value.workers.staging
}

check "spare_worker" {
  for_each  = module.production
  condition = each.value.workers > each.value.workers_needed
  message   = "Losing one worker of ${each.key} would break its promise."
}

sweep "growth" {
  vary = { growth = [1, 1.25, 1.5, 2, 3] }
  outputs = {
    production = sum([for service in module.production : service.workers_needed])
    staging    = sum([for service in module.staging : service.workers_needed])
  }
  plot {
    x       = "growth"
    y       = ["production", "staging"]
    title   = "Workers needed"
    y_label = "workers"
  }
}

output "workers" { value = sum([for service in module.production : service.workers]) }
