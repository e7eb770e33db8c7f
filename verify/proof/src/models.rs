//! The models, a run that takes each of their steps, and their broken forms.

pub struct Model {
    pub file: &'static str,
    pub text: &'static str,
    /// Steps that can happen in this order. It must name each of the model's steps.
    pub run: &'static str,
    pub faults: &'static [Fault],
}

/// With `new` in place of `old`, the run ends in an unsafe state.
pub struct Fault {
    pub name: &'static str,
    pub old: &'static str,
    pub new: &'static str,
    pub run: &'static str,
}

pub const MODELS: [Model; 3] = [TWO_COPIES, SPARES, HISTORY];

const TWO_COPIES: Model = Model {
    file: "two_copies.smt2",
    text: include_str!("../two_copies.smt2"),
    run: "reader: peek announce select, writer: begin-scan scan end-scan publish,
          reader: refresh-load refresh-store forget leave, writer: begin-scan abandon",
    faults: &[
        Fault {
            name: "a reader uses the version that it announced",
            old: "holding (version s) (slot s r)",
            new: "holding (local s r) (slot s r)",
            run: "reader: peek, writer: begin-scan scan end-scan publish begin-scan scan end-scan,
                  reader: announce select",
        },
        Fault {
            name: "a refresh marks its slot idle on the way",
            old: "refreshing (version s) (slot s r)",
            new: "refreshing (version s) idle",
            run: "reader: peek announce select refresh-load,
                  writer: begin-scan scan end-scan publish begin-scan scan end-scan,
                  reader: refresh-store",
        },
        Fault {
            name: "the scan compares copies and not versions",
            old: "(= (slot s r) (names (version s)))",
            new: "(= (copy (named (slot s r))) (copy (version s)))",
            run: "reader: peek, writer: begin-scan scan end-scan publish begin-scan scan end-scan,
                  reader: announce select, writer: publish begin-scan scan end-scan",
        },
    ],
};

const SPARES: Model = Model {
    file: "spares.smt2",
    text: include_str!("../spares.smt2"),
    run: "reader: peek announce confirm forget peek announce confirm-differs request-help reload,
          writer: begin-scan scan help end-scan take publish,
          reader: find-help peek announce confirm-differs request-help reload,
          writer: begin-scan scan, reader: cancel-request leave,
          writer: help-too-late end-scan take abandon",
    faults: &[
        Fault {
            name: "a reader does not compare",
            old: "(at s r confirming) (= (local s r) (visible s))",
            new: "(at s r confirming)",
            run: "reader: peek announce confirm,
                  writer: begin-scan scan end-scan take publish begin-scan scan end-scan take",
        },
        Fault {
            name: "the scan passes a request for help",
            old: "(with-writer s (helping r (passed (writer s))) (free s))",
            new: "(pass s r (passed (writer s)) idle)",
            run: "reader: peek announce confirm-differs request-help reload,
                  writer: begin-scan scan end-scan take publish begin-scan scan end-scan take,
                  reader: cancel-request",
        },
        Fault {
            name: "a reader ignores the help that it got",
            old: "holding (named (slot s r))",
            new: "holding (local s r)",
            run: "reader: peek announce confirm-differs request-help,
                  writer: begin-scan scan help end-scan take publish, reader: reload find-help,
                  writer: take publish begin-scan scan end-scan take",
        },
        Fault {
            name: "the scan passes a slot that it was too late to help",
            old: "(passed-before (writer s)) (slot s r)",
            new: "(passed-before (writer s)) idle",
            run: "writer: begin-scan scan end-scan take,
                  reader: peek announce confirm-differs request-help reload,
                  writer: publish begin-scan scan, reader: cancel-request,
                  writer: help-too-late end-scan take",
        },
        Fault {
            name: "a copy stays listed once it is taken",
            old: "(editing c) (store (free s) c false)",
            new: "(editing c) (free s)",
            run: "writer: begin-scan scan end-scan take publish take",
        },
    ],
};

const HISTORY: Model = Model {
    file: "history.smt2",
    text: include_str!("../history.smt2"),
    run: "writer: store push, reader: load-count copy recheck-accepts load-count,
          writer: store push, reader: copy recheck-refuses",
    faults: &[
        Fault {
            name: "the recheck allows one push more",
            old: "(> (- (count s) wanted) depth)",
            new: "(> (- (count s) wanted) (+ depth 1))",
            run: "writer: store push store push store, reader: load-count copy recheck-accepts",
        },
        Fault {
            name: "a reader copies the value that is being pushed",
            old: "(< wanted (count s))",
            new: "(<= wanted (count s))",
            run: "reader: load-count copy recheck-accepts",
        },
        Fault {
            name: "a push is counted before it is stored",
            old: "(and (is-stored s)",
            new: "(and true",
            run: "writer: push, reader: load-count copy recheck-accepts",
        },
        Fault {
            name: "there is no spare place",
            old: "lap () Int (+ depth 1)",
            new: "lap () Int depth",
            run: "writer: store push store, reader: load-count copy recheck-accepts",
        },
    ],
};
