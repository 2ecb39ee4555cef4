// Runs as one lane before each dispatch of an iteration kernel, and once after the last. It adds up
// what the dispatch before did, and sizes the next, so the host need not wait to learn a queue's length.
#import report
#import iterate/dispatch

// src/backend/gpu/uniforms.rs documents the fields.
struct Schedule {
    serial: u32,
    starts_pass: u32,
    items_are: u32,
    items: u32,
    max_lanes: u32,
    capacity: u32,
    dispatches: u32,
    min_steps: u32,
    max_steps: u32,
    work: f32,
}

@group(0) @binding(30) var<storage, read> schedule: Schedule;
@group(0) @binding(31) var<storage, read_write> dispatch: Dispatch;

// Starting or resuming a sample costs about this many steps.
const LANE_COST = 16.0;
// Most new samples escape soon. Their lanes idle until the dispatch ends, so it stays short.
const MAX_FRESH_STEPS = 1024u;
// Budgets are multiples of every loop's own stride, so where dispatches end changes no sample.
const STEP_MULTIPLE = 64u;

fn whole_workgroups(lanes: u32) -> u32 {
    return (lanes + WORKGROUP_SIZE - 1u) / WORKGROUP_SIZE;
}

fn begin_submission() {
    report.serial = schedule.serial;
    report.dispatches_left = schedule.dispatches;
    report.steps = 0.0;
    report.work = 0.0;
    dispatch.lanes = 0u;
    if schedule.starts_pass != 0u {
        report.next_item = 0u;
        report.waiting = 0u;
        dispatch.read_from = 0u;
    }
}

fn account_for_dispatch() {
    let steps = f32(atomicExchange(&report.sampled_steps, 0u)) * f32(STEP_COUNT_STRIDE);
    report.steps += steps;
    report.work += steps + f32(dispatch.lanes) * LANE_COST;
    report.waiting = atomicExchange(&report.suspended, 0u);
    dispatch.read_from = dispatch.write_to;
    // Stalled lanes wait for the host, and further dispatches would only load and save them.
    if 2u * atomicExchange(&report.stalled, 0u) > dispatch.lanes {
        report.dispatches_left = 0u;
    }
}

// Returns how many lanes the dispatch has.
fn plan_dispatch() -> u32 {
    // New samples start on a workgroup of their own, where they are neighbours and keep in step.
    let first_fresh_lane = whole_workgroups(report.waiting) * WORKGROUP_SIZE;
    let free_lanes = schedule.max_lanes - min(first_fresh_lane, schedule.max_lanes);
    let fresh = min(schedule.items - report.next_item, free_lanes);
    let lanes = select(report.waiting, first_fresh_lane + fresh, fresh > 0u);
    let affordable = (schedule.work - report.work) / f32(max(lanes, 1u));
    let most = select(schedule.max_steps, min(schedule.max_steps, MAX_FRESH_STEPS), fresh > 0u);

    dispatch.resumed = report.waiting;
    dispatch.first_fresh_lane = first_fresh_lane;
    dispatch.first_item = report.next_item;
    dispatch.step_budget = max(u32(clamp(affordable, 0.0, f32(most))), schedule.min_steps) / STEP_MULTIPLE * STEP_MULTIPLE;
    dispatch.write_to = schedule.capacity - dispatch.read_from;
    dispatch.items_are = schedule.items_are;
    report.next_item += fresh;
    report.dispatches_left--;
    return lanes;
}

@compute @workgroup_size(1)
fn main() {
    if report.serial != schedule.serial {
        begin_submission();
    }
    if dispatch.lanes > 0u {
        account_for_dispatch();
    }
    var lanes = 0u;
    // The last quarter of the work is not worth another dispatch.
    if report.dispatches_left > 0u && report.work < 0.75 * schedule.work {
        lanes = plan_dispatch();
    }
    dispatch.lanes = lanes;
    dispatch.workgroups = array(whole_workgroups(lanes), 1u, 1u);
}
